"""The UN Energy Statistics Database."""
