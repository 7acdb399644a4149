// Runs the pieces of a task that makes files out of other files of the archive. Each piece fails alone.
import { hasCode, isStoreFault, messageOf, throwIfRetryable } from "@seisq/core";
import { withScope } from "@seisq/kernels";

export interface PieceFailure {
  readonly message: string;
  readonly isStorageFault: boolean;
  /** A file that it reads is gone. Another run has replaced or removed it, so another pass will do better. */
  readonly isOvertaken: boolean;
}

export type PieceResult<Value> = { readonly value: Value } | { readonly failure: PieceFailure };

export const failureOfPiece = (error: unknown): PieceFailure => ({
  message: messageOf(error),
  isStorageFault: isStoreFault(error),
  isOvertaken: hasCode(error, "not-found"),
});

export async function runPieces<Piece, Value>(
  pieces: readonly Piece[],
  build: (piece: Piece) => Promise<Value>,
): Promise<PieceResult<Value>[]> {
  const results: PieceResult<Value>[] = [];
  for (const piece of pieces) {
    try {
      results.push({ value: await withScope(() => build(piece)) });
    } catch (error) {
      throwIfRetryable(error);
      results.push({ failure: failureOfPiece(error) });
    }
  }
  return results;
}
