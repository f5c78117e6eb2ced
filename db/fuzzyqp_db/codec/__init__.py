"""Problems as bytes, and the names that follow from content. Stored data depends on both."""
