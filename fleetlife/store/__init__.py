"""The Zarr store and its manifest. docs/store.md describes the format."""
