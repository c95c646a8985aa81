// Exact counts that follow a live dataset. It reads `sketchd serve --demo`.

import { useEffect, useState } from "react";
import { createRoot } from "react-dom/client";
import { connect } from "sketchd";

const url = new URLSearchParams(location.search).get("server") ?? undefined;
const pumps = connect(url).dataset("pumps-generated");

/** The dataset's newest version. */
function useVersion(dataset) {
  const [version, setVersion] = useState();
  useEffect(() => {
    const watching = new AbortController();
    dataset.watch((event) => setVersion(event.version), { signal: watching.signal, onLost: console.warn });
    return () => watching.abort();
  }, [dataset]);
  return version;
}

function HotReadings() {
  const version = useVersion(pumps);
  const [least, setLeast] = useState(50);
  const [counts, setCounts] = useState();
  const [error, setError] = useState();

  useEffect(() => {
    if (!version) return;
    // A newer version or threshold cancels the request.
    const asking = new AbortController();
    const body = { where: { temperature: { min: least } }, by: [{ column: "pump" }] };
    pumps
      .at(version)
      .bins(body, { signal: asking.signal })
      .then((answer) => {
        setCounts(answer);
        setError();
      })
      // A version that has expired is followed by a new one.
      .catch((failure) => asking.signal.aborted || failure.code === "version_expired" || setError(failure.message));
    return () => asking.abort();
  }, [version, least]);

  return (
    <>
      <label>
        Temperature from <input type="number" value={least} onChange={(event) => setLeast(+event.target.value)} />
      </label>
      <p>{error ?? (counts ? `${counts.count} readings` : "Waiting for the server")}</p>
      {counts?.data.map(({ pump, _count }) => (
        <div key={pump}>
          {pump} <meter value={_count} max={counts.count} /> {_count}
        </div>
      ))}
    </>
  );
}

createRoot(document.querySelector("main")).render(<HotReadings />);
