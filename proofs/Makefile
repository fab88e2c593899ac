# Checks the proofs and that they rest on no axiom, and builds build/oracle, which runs the proved code for the tie.

LOAD := -R . Payoffd
COQC := coqc -q -noglob $(LOAD)
STATEMENTS := Theorems.v Example.v
SOURCES := $(wildcard model/*.v lemmas/*.v) $(STATEMENTS)
ORACLE := oracle/wire.ml oracle/read.ml oracle/write.ml oracle/main.ml

.PHONY: all clean
.DELETE_ON_ERROR:

all: $(SOURCES:.v=.vo) build/assumptions.txt build/oracle

%.vo: %.v
	$(COQC) $<

# Coq must say "Closed under the global context" of each theorem, and nothing else.
build/assumptions.txt: $(STATEMENTS:.v=.vo)
	{ echo 'From Payoffd Require Import $(STATEMENTS:.v=).'; \
	  sed -En 's/^ *Theorem ([A-Za-z0-9_]+).*/Print Assumptions \1./p' $(STATEMENTS); } >build/Assumptions.v
	$(COQC) build/Assumptions.v >$@.unchecked
	sed -n 's/^Print Assumptions.*/Closed under the global context/p' build/Assumptions.v | diff - $@.unchecked
	test -s $@.unchecked
	mv $@.unchecked $@

build/proved.ml: oracle/Extract.v $(patsubst %.v,%.vo,$(wildcard model/*.v))
	$(COQC) $<

build/oracle: build/proved.ml $(ORACLE)
	cp $(ORACLE) build
	cd build && ocamlopt -w -a -c proved.mli proved.ml
	cd build && ocamlopt -warn-error +a proved.cmx $(notdir $(ORACLE)) -o oracle

clean:
	rm -rf build
	find . \( -name '*.vo' -o -name '*.vo[ks]' -o -name '.*.aux' -o -name '.*.cache' \) -delete

build/dependencies: $(SOURCES)
	mkdir -p build
	coqdep $(LOAD) $^ >$@

include build/dependencies
