"""The mixed-integer models: the paper's sections II and III, and the state graph."""
