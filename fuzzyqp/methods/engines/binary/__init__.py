"""The engine for binary variables without rows, as in a largest cut or a QUBO."""
