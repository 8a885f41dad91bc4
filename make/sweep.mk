# The long runs behind docs/accuracy.md.

.PHONY: sweep sweep-mixed sweep-risk sweep-future

sweep: target/c/tests/random_calls
	$(CARGO_TEST) --test pricing -- --ignored --nocapture --skip hundred sweep:: thousand
	for seed in 20261221 1 2; do $< 1000000 $$seed > /dev/null || exit 1; done

# Only the families that mix features. tests/pricing/mixed_sweep.rs describes SWEEP_FAMILY, SWEEP_SEED and the rest.
sweep-mixed:
	$(CARGO_TEST) --test pricing -- --ignored --nocapture a_thousand_mixed_requests

# Only risk by bucket, or only values at future states. They read the same variables.
sweep-risk:
	$(CARGO_TEST) --test pricing -- --ignored --nocapture a_thousand_risks

sweep-future:
	$(CARGO_TEST) --test pricing -- --ignored --nocapture a_thousand_futures
