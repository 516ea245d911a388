"""What all kernels share: compiling, lanes, sets of materials, the dense LP and the dosing error."""
