"""The Nordic format of SEISAN: old and Nordic2 phase lines, compact files, and the Helsinki dialect."""
