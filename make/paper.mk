# The paper's six experiments. `make paper PAPER_FLAGS="--dense 5"` adds the dense preconditioners' finest meshes.

.PHONY: paper paper-data test-paper

PAPER := target/paper/paper
C_PAGES += docs/method-general.md

$(PAPER): $(wildcard examples/paper/*) include/hestondg.h | library
	@mkdir -p $(@D)
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -Iinclude $(filter %.c,$^) -o $@ $(LINK_IN_PLACE)

paper: $(PAPER)
	@$< $(PAPER_FLAGS)

# The errors of experiment 1, and the meshes and solutions of experiment 3, as CSV files.
paper-data: $(PAPER)
	@$< --csv $(<D) 1 3

test-long: test-paper

test-paper: $(PAPER)
	@$< --quick > $(<D)/quick.md || { cat $(<D)/quick.md; false; }
	@echo "ok $<"
