"""The paper's model where the period is known; docs/model.md explains it."""
