"""The bundled models, and one folder for each reproduced paper. Internal."""
