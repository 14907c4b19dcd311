"""The models of missions from Earth that are always integrated, and whose bodies are fixed."""
