# Needs only Python 3.11+ and make: uv is installed into .uv, the project into .venv.
PYTHON ?= python3
UV := .uv/bin/uv
BIN := .venv/bin

.PHONY: demo install test lint wheel-check floor-check client-check typescript-check image-check benchmark weights

demo: $(UV)
	$(UV) sync --frozen --no-dev --inexact
	PLAR_LOG_LEVEL=$${PLAR_LOG_LEVEL:-warning} $(BIN)/plar serve --demo $(ARGS)

install: $(UV)
	$(UV) sync --locked --all-extras --inexact

test: install
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(UV)
	bash .ci/wheel-check

floor-check: $(UV)
	bash .ci/floor-check

client-check: install
	bash .ci/client-check python

typescript-check: install
	bash .ci/client-check typescript

image-check:
	bash .ci/image-check

benchmark: $(UV)
	$(UV) sync --locked --all-extras --inexact --group benchmarks
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

weights: $(UV)
	$(UV) sync --locked --all-extras --inexact --group training
	$(BIN)/python -m training $(ARGS)

$(UV):
	$(PYTHON) -m venv .uv
	.uv/bin/pip install --quiet 'uv>=0.13,<0.14'
