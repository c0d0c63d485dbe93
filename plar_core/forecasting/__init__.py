"""Load forecasting on top of the estimator: what the service runs. Not a public interface."""
