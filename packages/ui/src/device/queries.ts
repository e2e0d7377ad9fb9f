import {
  keepPreviousData,
  QueryClient,
  type UseMutationResult,
  type UseQueryResult,
  useMutation,
  useQuery,
} from '@tanstack/react-query';
import { dismissToast, toast } from '../components/toasts.tsx';

// The device is on loopback, so it is reachable even when the browser says that it is offline.
export const queryClient = new QueryClient({
  defaultOptions: {
    queries: { networkMode: 'always', retry: false, gcTime: 0, structuralSharing: false },
    mutations: { networkMode: 'always', gcTime: 0, onMutate: dismissToast },
  },
});

/** Changes something, then reloads the lists on screen. The caller shows `error`. */
export function useChange<Input = void>(
  run: (input: Input) => Promise<unknown>,
  onError?: (error: Error) => void,
): UseMutationResult<unknown, Error, Input> {
  return useMutation({ mutationFn: run, onError, onSettled: () => void queryClient.invalidateQueries() });
}

/** A change whose failure is shown as a toast, for controls with no room beside them. */
export function useAction<Input = void>(
  run: (input: Input) => Promise<unknown>,
): UseMutationResult<unknown, Error, Input> {
  return useChange(run, (error) => toast(error.message, 'error'));
}

/** Loads again whenever `key` changes, and shows the last answer meanwhile so that lists do not flicker. */
export function useLiveQuery<Data>(key: unknown[], load: () => Promise<Data>, everyMs?: number): UseQueryResult<Data> {
  return useQuery({ queryKey: key, queryFn: load, placeholderData: keepPreviousData, refetchInterval: everyMs });
}
