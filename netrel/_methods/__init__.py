"""The methods, in a folder for each family. `registry` lists them and `base` defines one."""
