"""Kinks, jumps and products as further decisions and rows of the model, or else as a refusal.

`expansion` lists the pieces, `atoms` and `algebra` bring them to a normal form in which equal kinks cancel,
`lowering` and `standins` write the rows, and `extension` adds them to the `Problem`. `completion` leads.
"""
