"""The verbs that `plar` exports: frames in, and frames out."""
