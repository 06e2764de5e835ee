"""The term table, and terms as other libraries and people see them. Private."""
