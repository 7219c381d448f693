"""``study = "stability"``: the spectra along branches of modes, or of gap solitons."""
