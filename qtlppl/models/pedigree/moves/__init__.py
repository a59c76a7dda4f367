"""The kernels of `pedigree_qtl`.

Member i has the gametes 2i and 2i + 1, from its sire and its dam. At each locus a gamete has a *code*: a founder's
is its allele, and any other says which of the parent's two gametes it copies. The codes of a *linked* gamete, which
is any but an outbred or a pure founder's, are a Markov chain along the genome.

The polygenic effects are always integrated out.
"""
