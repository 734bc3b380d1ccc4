"""The protocols of Reich, Gualdi and Koch, which apply the gate once in a shot."""
