PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DECODER := tests/support/decoder
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# Debian keeps mosquitto in /usr/sbin, which is not on a user's path.
export PATH := $(PATH):/usr/sbin

lacks = $(shell PATH="$(PATH)" && { $(1); } >/dev/null 2>&1 || echo $(2))
TEST_TOOLS = \
	$(foreach tool,mosquitto mbpoll gcc socat openssl npm git pkg-config,$(call lacks,command -v $(tool),$(tool))) \
	$(call lacks,command -v node,nodejs) \
	$(call lacks,echo | gcc -E -include stdio.h -,libc6-dev) \
	$(call lacks,echo | gcc -E -include modbus/modbus.h -,libmodbus-dev)

define install_packages
	@missing="$(strip $(1))"; \
	if [ -z "$$missing" ]; then exit 0; fi; \
	if ! command -v apt-get >/dev/null; then \
		echo "There is no apt here. Install these, by their Debian names, and try again: $$missing" >&2; \
		exit 1; \
	fi; \
	echo "Installing $$missing"; \
	$(SUDO) apt-get update -qq; \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $$missing
endef

.PHONY: demo test soak lint schemas test-tools
.NOTPARALLEL:

demo: $(VENV)/.demo
	@exec $(BIN)/modbus-gateway demo

test: test-tools $(VENV)/.dev $(DECODER)/node_modules/.installed
	$(BIN)/pytest -n auto $(PYTEST_ARGS)

soak: test-tools $(VENV)/.dev $(DECODER)/node_modules/.installed
	$(BIN)/python -m tests.soak $(SOAK_ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: $(VENV)/.demo
	$(BIN)/modbus-gateway schema mapping > schemas/mapping.schema.json
	$(BIN)/modbus-gateway schema config > schemas/config.schema.json

test-tools:
	$(call install_packages,$(TEST_TOOLS))

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.11" >&2; exit 1; }
	$(call install_packages,$(call lacks,$(PYTHON) -c 'import ensurepip',python3-venv))
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: EXTRAS := demo
$(VENV)/.dev: EXTRAS := demo,dev
$(VENV)/.demo $(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$(EXTRAS)]'
	@touch $(VENV)/.demo $@

$(DECODER)/node_modules/.installed: $(DECODER)/package.json
	npm install --no-package-lock --no-audit --no-fund --prefix $(DECODER)
	@touch $@
