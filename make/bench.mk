# Benchmarks and the manual's pictures. See benches/README.md.

.PHONY: bench quantlib-grids figures lint-bench

BENCH_VENV := target/venvs/benches
COUNTED_LIBRARY := target/benches/libhestondg-counted.so
# ONLY="greeks contracts" runs just those sections, TOLERANCE=1e-5 compares with QuantLib at just that one.
bench: library $(COUNTED_LIBRARY) $(BENCH_VENV)/ready
	@$(BENCH_VENV)/bin/python benches/bench.py $(ONLY) \
	    $(if $(TOLERANCE),--tolerance $(TOLERANCE))

# Rewrites benches/quantlib_grids.csv. ONLY=deep_put searches just that case, and CAP sets the most work of a grid.
quantlib-grids: $(BENCH_VENV)/ready
	@$(BENCH_VENV)/bin/python benches/grids.py $(ONLY) $(if $(CAP),--cap $(CAP))

$(COUNTED_LIBRARY): benches/heap.c library
	@mkdir -p $(@D)
	@$(CC) -O2 -shared -fPIC $(WARNINGS) $< $(addprefix -u ,$(shell cat include/hestondg.symbols)) $(BUILD)/libhestondg.a \
	    -Wl,--gc-sections,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=free \
	    -Wl,-Bsymbolic -lpthread -ldl -lm -o $@

# `make figures ONLY=error-against-time` draws just that picture.
figures: library paper-data $(BENCH_VENV)/ready
	@$(BENCH_VENV)/bin/python benches/figures.py $(ONLY)

lint-bench: $(BENCH_VENV)/ready
	$(BENCH_VENV)/bin/ruff check benches
	$(BENCH_VENV)/bin/ruff format --check benches
	$(BENCH_VENV)/bin/mypy --strict --ignore-missing-imports benches
