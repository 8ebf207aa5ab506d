"""File formats that hold named arrays with dimensions and attributes."""
