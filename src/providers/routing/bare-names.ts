import { mockProvider } from "../mock/provider.ts";
import type { Provider } from "../provider.ts";

/** Where a name without a provider could go, each as `provider/model`. More than one means that it is ambiguous. */
export function choicesFor(name: string, providers: Provider[], preferred: Provider | undefined): string[] {
  const live = providers.filter((provider) => provider.missing.length === 0 && provider !== mockProvider);
  const makes = ({ preset }: Provider): boolean => preset?.makes?.test(name) ?? false;
  const lists = ({ models }: Provider): boolean => models?.includes(name) ?? false;
  const resoldAs = ({ preset, baseUrl }: Provider): string | undefined => preset?.resells?.(name, baseUrl);

  const ranks = [
    live.filter(makes),
    live.filter(lists),
    preferred ? [preferred] : [],
    live.filter(resoldAs),
    // It lacks only its key, which the caller may bring or the operator be told of.
    providers.filter((provider) => makes(provider) && provider.missingSettings.length === 0).slice(0, 1),
  ];
  const best = ranks.find((rank) => rank.length > 0) ?? [];
  return (preferred && best.includes(preferred) ? [preferred] : best).map(
    (provider) => `${provider.name}/${lists(provider) ? name : (resoldAs(provider) ?? name)}`,
  );
}
