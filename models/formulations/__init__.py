"""One file per formulation, and the constraints that several share. Entries: `manne`, `sb`, `yll`,
`arcflow`, `layered`, `dfj`, `mtz`, `wilson` and `timed`."""
