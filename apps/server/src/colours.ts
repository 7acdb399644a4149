/** By the number of a state. They can be told apart with the common kinds of colour blindness. */
export const STATE_COLOURS = ["#2b8a6e", "#e6b422", "#c9ced4", "#7a5fb5", "#d5421f", "#3d8fd1"];
