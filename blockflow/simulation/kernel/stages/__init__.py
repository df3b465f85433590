"""The kinds of stage. Each module writes the code of one."""
