"""Load forecasting on top of the estimator: what `plar` runs. Not a public interface."""
