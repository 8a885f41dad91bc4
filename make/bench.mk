# Benchmarks and the manual's pictures. See benches/README.md.

.PHONY: bench quantlib-grids tune tuning-library figures smiles buckets lint-bench

BENCH_VENV := target/venvs/benches
COUNTED_LIBRARY := target/benches/libhestondg-counted.so
# A build with the feature `tuning` has a directory of its own, so that it is never installed or packaged.
TUNING := --locked --features tuning --target-dir target/tuning

# ONLY="greeks contracts" runs just those sections, TOLERANCE=1e-5 compares with QuantLib at just that one, and
# SIMD=avx512, avx2 or scalar forces our kernels' instruction set.
bench: library $(if $(SIMD),tuning-library) $(COUNTED_LIBRARY) $(BENCH_VENV)/ready
	@$(if $(SIMD),HESTONDG_SIMD=$(SIMD)) $(BENCH_VENV)/bin/python benches/bench.py $(ONLY) \
	    $(if $(TOLERANCE),--tolerance $(TOLERANCE))

# Rewrites benches/quantlib_grids.csv. ONLY=deep_put searches just that case, and CAP sets the most work of a grid.
quantlib-grids: $(BENCH_VENV)/ready
	@$(BENCH_VENV)/bin/python benches/grids.py $(ONLY) $(if $(CAP),--cap $(CAP))

tuning-library:
	$(CARGO) build --release $(TUNING)

# benches/tune.rs describes ARGS.
tune:
	$(CARGO) bench $(TUNING) --bench tune -- $(ARGS)

$(COUNTED_LIBRARY): benches/heap.c library
	@mkdir -p $(@D)
	@$(CC) -O2 -shared -fPIC $(WARNINGS) $< $(addprefix -u ,$(shell cat include/hestondg.symbols)) $(BUILD)/libhestondg.a \
	    -Wl,--gc-sections,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=free \
	    -Wl,-Bsymbolic -lpthread -ldl -lm -o $@

# `make figures ONLY=error-against-time` draws just that picture.
figures: library paper-data $(BENCH_VENV)/ready $(if $(ONLY),,smiles buckets)
	@$(BENCH_VENV)/bin/python benches/figures.py $(ONLY)

smiles buckets: $(BENCH_VENV)/with-hestondg
	@$(BENCH_VENV)/bin/python benches/$@.py

lint-bench: $(BENCH_VENV)/ready
	$(BENCH_VENV)/bin/ruff check benches
	$(BENCH_VENV)/bin/ruff format --check benches
	$(BENCH_VENV)/bin/mypy --strict --ignore-missing-imports benches
