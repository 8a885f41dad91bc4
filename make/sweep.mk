# The long runs behind docs/accuracy.md.

.PHONY: sweep

sweep: target/c/tests/random_calls
	$(CARGO_TEST) --test pricing -- --ignored --nocapture --skip hundred sweep::
	for seed in 20261221 1 2; do $< 1000000 $$seed > /dev/null || exit 1; done
