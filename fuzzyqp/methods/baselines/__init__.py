"""The rival methods, which solve a crisp program in the place of the fuzzy one."""
