"""Questions about a problem or its answer: certificates, α-cuts, soft rows and sensitivity."""
