// What a writer does to an archive before it adds to it.
import type { Recipe } from "../layout/recipe.js";
import { ARCHIVE_FORMAT, type Archive } from "./archive.js";

/** This object exists while some files may have been made with an earlier recipe. Only then does a run look for them. */
const RECIPE_CHANGED = "recipe-changed";

/** Gives an archive another recipe than the one that its files were made with. */
export async function replaceRecipe(archive: Archive, recipe: Recipe): Promise<void> {
  await archive.store.put(RECIPE_CHANGED, []);
  await archive.setRecipe(recipe);
}

export async function mayHaveOutdatedFiles(archive: Archive): Promise<boolean> {
  return !!(await archive.store.head(RECIPE_CHANGED)) || (await archive.manifest())?.format !== ARCHIVE_FORMAT;
}

export const noteNoOutdatedFiles = (archive: Archive): Promise<void> => archive.store.delete(RECIPE_CHANGED);

/**
 * Brings an archive of format 1 to the present format. The manifest changes first, so that an earlier release, which
 * could not see the moved rows, refuses the archive. Readers understand every state in between.
 */
export async function upgradeArchive(archive: Archive): Promise<void> {
  const manifest = await archive.manifest();
  // Format 1 did not record whether its recipe was ever replaced.
  if (manifest && manifest.format < ARCHIVE_FORMAT) await replaceRecipe(archive, manifest.recipe);
  await archive.days.account.migrate();
}
