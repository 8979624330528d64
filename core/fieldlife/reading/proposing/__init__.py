"""From the evidence of a table to the mappings that it allows. Every guess that the reader makes is made here."""
