from .effects import plot_effects as plot_effects
