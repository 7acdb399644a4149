/**
 * The items that a function emits, for `for await`. The promise of `emit` resolves once its item has been taken, so the
 * function runs no faster than the consumer. If the consumer stops early, `emit` throws from then on.
 */
export async function* produced<Item>(
  produce: (emit: (item: Item) => Promise<void>) => Promise<void>,
): AsyncGenerator<Item> {
  const offers: { item: Item; taken: () => void; refuse: (error: Error) => void }[] = [];
  const stopped = new Error("nothing takes the items any more");
  let wake = (): void => {};
  let isTaking = true;
  let hasEnded = false;

  const emit = (item: Item): Promise<void> =>
    new Promise((taken, refuse) => {
      if (!isTaking) return refuse(stopped);
      offers.push({ item, taken, refuse });
      wake();
    });
  const producing = produce(emit).finally(() => {
    hasEnded = true;
    wake();
  });
  producing.catch(() => undefined); // Its error is thrown below, after the items that came before it.

  try {
    while (!hasEnded || offers.length > 0) {
      const offer = offers.shift();
      offer?.taken();
      if (offer) yield offer.item;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
    await producing;
  } finally {
    isTaking = false;
    for (const { refuse } of offers) refuse(stopped);
  }
}
