"""The means by which sections become a page, LaTeX and figures."""
