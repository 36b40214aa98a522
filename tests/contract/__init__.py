"""The contract of rtol, tried on seeded random problems against values in high precision.

`problem` describes a model and its observables as plain numbers, and `families` draws them.
`affine` and `taylor` compute the reference, and never import the library. `build` hands the same
numbers to the library. `functions` says what each function must return, and `verdict` judges it.
"""
