"""What all kernels share: compiling, lanes, the dense LP and the dosing error."""
