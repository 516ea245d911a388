"""From a result to what a formulator does next: amounts to weigh, why not, and what a limit costs."""
