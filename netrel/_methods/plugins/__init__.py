"""Methods from outside netrel, made into methods like its own."""
