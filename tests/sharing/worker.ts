import { transfer } from "./bank.ts";
import { open } from "./support.ts";

const { folder, name, count } = Object.fromEntries(new URL(import.meta.url).searchParams);
{
  await using db = await open(folder);
  for (let done = 0; done < count; done++) await transfer(db, name);
}
self.postMessage("done");
self.close();
