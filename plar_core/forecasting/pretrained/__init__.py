"""A kernel smoother whose kernel was learnt once, from many series. It needs no fit."""
