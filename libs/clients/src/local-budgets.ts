import { getOrAdd } from "@seisq/core";
import { LocalBudget, type Budget, type BudgetLimits } from "./budget.js";

/** Gives the budget of a centre, by the centre's key. */
export type Budgets = (centre: string, limits: BudgetLimits) => Budget;

const budgets = new Map<string, Budget>();

/** Budgets that hold within this process. */
export const localBudgets: Budgets = (centre, limits) =>
  getOrAdd(budgets, `${centre} ${limits.connections}`, () => new LocalBudget(limits));
