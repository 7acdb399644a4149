/** Copies bytes within the kernels' memory. JavaScript copies shared memory word by word, which is slower. */
export function copy(target: usize, source: usize, bytes: usize): void {
  memory.copy(target, source, bytes);
}
