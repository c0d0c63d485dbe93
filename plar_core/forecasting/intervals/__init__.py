"""From out-of-sample errors to a forecast's distribution."""
