PYTHON ?= python3
BIN := .venv/bin
UV := .venv/bootstrap/bin/uv
# Generated code sets the lowest grpcio and protobuf that users may install, so these stay old.
PROTOC := $(UV) tool run --quiet --python $(BIN)/python --from grpcio-tools==1.71.0 \
	--with mypy-protobuf==3.6.0 --with protobuf==5.29.5 python -m grpc_tools.protoc
GENERATED ?= .
# Checks the types of the map's scripts. Nothing else needs Node.
TYPESCRIPT_VERSION := 5.9.3
TSC := .venv/typescript-$(TYPESCRIPT_VERSION)/node_modules/.bin/tsc

.PHONY: setup demo test test-lowest lint generate lock

setup: .venv/installed

$(UV):
	$(PYTHON) -m venv --without-pip .venv
	$(PYTHON) -m venv .venv/bootstrap
	.venv/bootstrap/bin/pip install --quiet 'uv>=0.8'

.venv/installed: requirements-dev.txt pyproject.toml | $(UV)
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements-dev.txt -e .
	touch $@

demo: setup
	@$(BIN)/python examples/demo.py

# The tests start hundreds of processes, which may not be allowed to keep their bytecode.
test: setup
	$(BIN)/python -m compileall -q admitd
	$(BIN)/python -m admitd.server.warmup
	$(BIN)/pytest -n 2 --dist loadfile $(PYTEST_FLAGS)

# The tests again, on the lowest versions that pyproject.toml allows.
test-lowest: | $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python build/lowest
	$(UV) pip install --quiet --python build/lowest --resolution lowest-direct -e '.[postgres,sas,terrain]'
	$(UV) pip freeze --quiet --python build/lowest --exclude-editable > build/lowest.txt
	$(UV) pip install --quiet --python build/lowest --constraint build/lowest.txt --group dev
	NUMBA_CACHE_DIR=$(CURDIR)/build/lowest/kernels build/lowest/bin/pytest $(PYTEST_FLAGS)

$(TSC): | $(UV)
	npm install --silent --no-save --ignore-scripts --prefix .venv/typescript-$(TYPESCRIPT_VERSION) \
		typescript@$(TYPESCRIPT_VERSION)

lint: setup $(TSC)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(TSC) --project admitd/map/assets/jsconfig.json
	$(BIN)/buf lint
	$(BIN)/buf breaking --against protos/released.binpb
	rm -rf build/generated && mkdir -p build/generated
	$(MAKE) --no-print-directory generate GENERATED=build/generated
	cd build/generated && for file in $$(find . -type f); do cmp $$file ../../$$file || exit 1; done

generate: setup
	$(PROTOC) -I protos --python_out=$(GENERATED) --mypy_out=quiet:$(GENERATED) \
		protos/admitd/v1/admission.proto protos/admitd/records/v1/records.proto
	$(PROTOC) -I protos --grpc_python_out=$(GENERATED) --mypy_grpc_out=quiet:$(GENERATED) \
		protos/admitd/v1/admission.proto

lock: | $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml --output-file requirements-dev.txt
