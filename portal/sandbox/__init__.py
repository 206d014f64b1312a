"""Stand-ins for Enedis's SGE and GRDF's OMEGA. They need neither Django nor a database."""
